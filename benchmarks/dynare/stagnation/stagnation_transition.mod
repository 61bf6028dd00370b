// The path of `stagnation_transition`, variant A.
// To spare Dynare work, cohort sizes are exogenous and the limits have no multipliers.
// z_j is what age j carries into the next year, and Dz_j is its cohort's debt limit.
// n_j and s_j are last year's, since a lagged exogenous variable would add an unknown.

var r K Y B w tau q pay;
varexo AL L b e e_before theta bequests per_heir B_given;
parameters alpha beta gamma sigma delta g Aadj;
@#for j in 1:56
var c@{j};
parameters hc@{j};
@#endfor
@#for j in 1:55
var z@{j};
varexo Dz@{j} n@{j} s@{j};
@#endfor

model
@#if MODE == 1
(block)
@#elseif MODE == 2
(bytecode)
@#elseif MODE == 3
(block, bytecode)
@#elseif MODE == 4
(use_dll)
@#endif
;
#rho = 1 - 1/sigma;
#share = alpha*(K/(Y*Aadj))^rho;
#tilt = (beta*(1 + r(+1)))^gamma;
Y*Aadj = (alpha*K^rho + (1 - alpha)*(AL*L)^rho)^(1/rho);
w = (1 - 1/theta)*(1 - share)*Y/L;
1 + r = ((1 - 1/theta)*share*Y/K + (1 - delta)*e)/e_before;
B = b*Y + B_given;  // In 1971 debt is given and b is 0.
tau*w*L = g*Y + (1 + r)*B - B(+1);
pay = (1 - tau)*w + Y/(theta*L);
q = per_heir*c56(-1);

z1 = pay*hc1 - c1;
@#for j in 2:55
z@{j} = (1 + r)*z@{j-1}(-1)/s@{j-1} + pay*hc@{j} - c@{j}
  @#if j == 31
  + q(+1)
  @#endif
;
@#endfor
(1 + bequests)*c56 = (1 + r)*z55(-1)/s55;
@#for j in 1:55
min(c@{j+1}(+1) - tilt*c@{j}, z@{j} + Dz@{j}*w(+1)*hc@{j+1}) = 0;
@#endfor

e_before*K + B = 0
@#for j in 1:55
  + n@{j}*z@{j}(-1)
@#endfor
;
end;
