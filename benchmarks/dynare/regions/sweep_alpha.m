function sweep_alpha(algorithm, values)
% Warm-started sweep of regions.mod over alpha. Saves the last path and the CPU seconds a point.
addpath /usr/lib/dynare/matlab
global M_ oo_ options_
evalin('base', 'dynare regions.mod noclearall nolog');
options_.stack_solve_algo = algorithm; options_.verbosity = 0; options_.noprint = true;
seconds = [];
for value = values
  began = cputime; old = oo_.steady_state;
  set_param_value('alpha', value);
  oo_.steady_state = evaluate_steady_state(old, M_, options_, oo_, true);
  oo_.endo_simul = oo_.endo_simul + (oo_.steady_state - old);
  oo_ = perfect_foresight_solver_core(M_, options_, oo_);
  seconds(end + 1) = cputime - began;
  assert(oo_.deterministic_simulation.status);
end
path = oo_.endo_simul;
save('-ascii', '-double', 'path.txt', 'path');
save('-ascii', '-double', 'seconds.txt', 'seconds');
end
