// The steady state of `stagnation`, variant A, with the wage as 1.
// To spare Dynare work, cohort sizes are parameters and the limits have no multipliers.
// z_j is what age j carries into the next year.

var r K Y tau q pay;
parameters alpha beta mu gamma sigma delta g Gamma gA b e theta D n L;
@#for j in 1:56
var c@{j};
parameters hc@{j} n@{j};
@#endfor
@#for j in 1:55
var z@{j};
parameters s@{j};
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
#G = 1 + gA;
#tilt = (beta*(1 + r))^gamma;
#bequests = Gamma*(mu/Gamma)^gamma;
K = L*(alpha/((1 - alpha)*e*(r + delta)))^sigma;
Y = (L + e*(r + delta)*K)/(1 - 1/theta);
tau*L = (g + (1 + r - G*(1 + n))*b)*Y;
pay = 1 - tau + Y/(theta*L);
q = bequests*c56*n56/(n32*G*(1 + n));

z1 = pay*hc1 - c1;
@#for j in 2:55
z@{j} = (1 + r)*z@{j-1}/(G*s@{j-1}) + pay*hc@{j} - c@{j}
  @#if j == 31
  + G*q
  @#endif
;
@#endfor
(1 + bequests)*c56 = (1 + r)*z55/(G*s55);
@#for j in 1:55
min(G*c@{j+1} - tilt*c@{j}, z@{j} + G*D*hc@{j+1}) = 0;
@#endfor

(e*K + b*Y)*G*(1 + n) = 0
@#for j in 1:55
  + n@{j}*z@{j}
@#endfor
;
end;
