function stagnation_sweep(name, mode, algorithm)
% Solve each point of points.mat from the solution of the one before, and write solved.mat.
% A point is a struct of values by name. Only the solver is timed.
global M_ oo_ options_
evalin('base', sprintf('dynare %s.mod noclearall nolog nostrict -DMODE=%d', name, mode));
load('points.mat', 'points');
options_.verbosity = 0;
options_.noprint = true;
options_.solve_tolf = 1e-8;
options_.dynatol.f = 1e-8;
options_.no_homotopy = true;
gather = @(point, names) cell2mat(cellfun(@(n) point.(n)(:)', names, 'UniformOutput', false));
y = gather(points{1}, M_.endo_names);
seconds = [];
r = [];
for i = 1:numel(points)
  M_.params = gather(points{i}, M_.param_names);
  if columns(y) == 1
    options_.solve_algo = algorithm;
    began = cputime;
    [y, ~, info] = evaluate_steady_state(y, M_, options_, oo_, true);
    seconds(i) = cputime - began;
    solved = info(1) == 0;
  else
    ends = gather(points{i}, M_.endo_names)(:, [1 end]);
    y(:, [1 end]) = ends;
    options_.stack_solve_algo = algorithm;
    options_.periods = columns(y) - 2;
    oo_.exo_simul = gather(points{i}, M_.exo_names)';
    oo_.steady_state = ends(:, 2);
    oo_.endo_simul = y;
    began = cputime;
    oo_ = perfect_foresight_solver_core(M_, options_, oo_);
    seconds(i) = cputime - began;
    solved = oo_.deterministic_simulation.status;
    y = oo_.endo_simul(1:rows(y), :);
  end
  if ~solved
    error('Point %d was not solved.', i);
  end
  r(i, :) = y(1, :);
end
save('-v6', 'solved.mat', 'seconds', 'r');
end
