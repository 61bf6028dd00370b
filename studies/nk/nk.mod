// A New Keynesian model with habits, price indexation and a smoothed Taylor rule.
// A period is a quarter. Variables are percent deviations from the steady state.

var y   $y$   (long_name='Output')
    pi  $\pi$ (long_name='Inflation')
    r   $r$   (long_name='Interest rate')
    gap $x$   (long_name='Output gap')
    yn  $y^n$ (long_name='Natural output')
    d   $d$   (long_name='Demand')
    a   $a$   (long_name='Productivity')
    u   $u$   (long_name='Cost push');

varexo e_r $\varepsilon_r$ (long_name='Monetary shock')
       e_d $\varepsilon_d$ (long_name='Demand shock')
       e_a $\varepsilon_a$ (long_name='Productivity shock')
       e_u $\varepsilon_u$ (long_name='Cost-push shock');

parameters beta   $\beta$    (long_name='Discount factor')
           sigma  $\sigma$   (long_name='Risk aversion')
           varphi $\varphi$  (long_name='Inverse Frisch elasticity')
           h      $h$        (long_name='Habit')
           theta  $\theta$   (long_name='Price stickiness')
           iota   $\iota$    (long_name='Price indexation')
           kappa  $\kappa$   (long_name='Slope of the Phillips curve')
           phi_pi $\phi_\pi$ (long_name='Response to inflation')
           phi_y  $\phi_y$   (long_name='Response to the output gap')
           rho_r  $\rho_r$   (long_name='Interest smoothing')
           rho_d  $\rho_d$   (long_name='Persistence of demand')
           rho_a  $\rho_a$   (long_name='Persistence of productivity')
           rho_u  $\rho_u$   (long_name='Persistence of the cost push');

beta   = 0.99;
sigma  = 1.5;
varphi = 2;
h      = 0.5;
theta  = 0.75;
iota   = 0.3;
kappa  = (1 - theta) * (1 - beta*theta) / theta;
phi_pi = 1.5;
phi_y  = 0.125;
rho_r  = 0.7;
rho_d  = 0.7;
rho_a  = 0.9;
rho_u  = 0.5;

model(linear);
# s = sigma / (1 - h);

[name='Euler equation']
y - h*y(-1) = y(+1) - h*y - (r - pi(+1) - (1 - rho_d)*d) / s;

[name='Phillips curve']
pi - iota*pi(-1) = beta*(pi(+1) - iota*pi) + kappa*(s*(gap - h*gap(-1)) + varphi*gap) + u;

[name='Taylor rule']
r = rho_r*r(-1) + (1 - rho_r)*(phi_pi*pi + phi_y*gap) + e_r;

[name='Natural output']
s*(yn - h*yn(-1)) + varphi*yn = (1 + varphi)*a;

gap = y - yn;
d = rho_d*d(-1) + e_d;
a = rho_a*a(-1) + e_a;
u = rho_u*u(-1) + e_u;
end;

shocks;
var e_r; stderr 0.25;
var e_d; stderr 1.5;
var e_a; stderr 0.7;
var e_u; stderr 0.15;
end;

// The prior on phi_pi reaches below 1, where the rule does not pin down inflation.
estimated_params;
sigma,  gamma_pdf, 1.5,   0.35;
varphi, gamma_pdf, 2,     0.5;
h,      beta_pdf,  0.5,   0.15;
theta,  beta_pdf,  0.75,  0.07;
iota,   beta_pdf,  0.3,   0.12;
phi_pi, gamma_pdf, 1.5,   0.4;
phi_y,  gamma_pdf, 0.125, 0.06;
rho_r,  beta_pdf,  0.7,   0.1;
rho_d,  beta_pdf,  0.7,   0.1;
rho_u,  beta_pdf,  0.5,   0.15;
end;

stoch_simul(order=1, irf=20) y pi r gap;
