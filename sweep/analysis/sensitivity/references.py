"""The sources of the sensitivity methods."""

SOBOL_2001 = (
    "Sobol, I. M. (2001). Global sensitivity indices for nonlinear mathematical models and their "
    "Monte Carlo estimates. Mathematics and Computers in Simulation 55, 271-280."
)
SALTELLI_2002 = (
    "Saltelli, A. (2002). Making best use of model evaluations to compute sensitivity indices. "
    "Computer Physics Communications 145, 280-297."
)
SALTELLI_2010 = (
    "Saltelli, A., P. Annoni, I. Azzini, F. Campolongo, M. Ratto and S. Tarantola (2010). "
    "Variance based sensitivity analysis of model output. Design and estimator for the total "
    "sensitivity index. Computer Physics Communications 181, 259-270."
)
PLISCHKE_2013 = (
    "Plischke, E., E. Borgonovo and C. L. Smith (2013). Global sensitivity measures from given "
    "data. European Journal of Operational Research 226, 536-550."
)
BORGONOVO_2007 = (
    "Borgonovo, E. (2007). A new uncertainty importance measure. Reliability Engineering and "
    "System Safety 92, 771-784."
)
PIANOSI_2018 = (
    "Pianosi, F. and T. Wagener (2018). Distribution-based sensitivity analysis from a generic "
    "input-output sample. Environmental Modelling and Software 108, 197-207."
)
MORRIS_1991 = (
    "Morris, M. D. (1991). Factorial sampling plans for preliminary computational experiments. "
    "Technometrics 33, 161-174."
)
CAMPOLONGO_2007 = (
    "Campolongo, F., J. Cariboni and A. Saltelli (2007). An effective screening design for "
    "sensitivity analysis of large models. Environmental Modelling and Software 22, 1509-1518."
)
OAKLEY_2004 = (
    "Oakley, J. E. and A. O'Hagan (2004). Probabilistic sensitivity analysis of complex models: "
    "a Bayesian approach. Journal of the Royal Statistical Society B 66, 751-769."
)
OWEN_2014 = (
    "Owen, A. B. (2014). Sobol' indices and Shapley value. SIAM/ASA Journal on Uncertainty "
    "Quantification 2, 245-251."
)
SONG_2016 = (
    "Song, E., B. L. Nelson and J. Staum (2016). Shapley effects for global sensitivity analysis: "
    "theory and computation. SIAM/ASA Journal on Uncertainty Quantification 4, 1060-1083."
)
SALTELLI_1999 = (
    "Saltelli, A., S. Tarantola and K. P.-S. Chan (1999). A quantitative model-independent method "
    "for global sensitivity analysis of model output. Technometrics 41, 39-56."
)
TARANTOLA_2006 = (
    "Tarantola, S., D. Gatelli and T. A. Mara (2006). Random balance designs for the estimation "
    "of first order global sensitivity indices. Reliability Engineering and System Safety 91, "
    "717-727."
)
LI_2010 = (
    "Li, G., H. Rabitz, P. E. Yelvington, O. O. Oluwole, F. Bacon, C. E. Kolb and J. Schoendorf "
    "(2010). Global sensitivity analysis for systems with independent and/or correlated inputs. "
    "Journal of Physical Chemistry A 114, 6022-6032."
)
HORNBERGER_1981 = (
    "Hornberger, G. M. and R. C. Spear (1981). Approach to the preliminary analysis of "
    "environmental systems. Journal of Environmental Management 12(1)."
)
HERMAN_2017 = (
    "Herman, J. and W. Usher (2017). SALib: an open-source Python library for sensitivity "
    "analysis. Journal of Open Source Software 2(9), 97."
)
