package report

// reference is a work that a methods paragraph may cite. full is in Markdown.
type reference struct{ short, full string }

var (
	efronTibshirani = reference{"Efron and Tibshirani 1993", "Efron B, Tibshirani RJ (1993). *An Introduction to the Bootstrap*. Chapman and Hall."}
	frangakisRubin  = reference{"Frangakis and Rubin 2002", "Frangakis CE, Rubin DB (2002). Principal stratification in causal inference. *Biometrics* 58, 21–29."}
	luJiangDing     = reference{"Lu, Jiang and Ding 2025", "Lu S, Jiang Z, Ding P (2025). Principal stratification with continuous post-treatment variables: " +
		"nonparametric identification and semiparametric estimation. *Journal of the Royal Statistical Society, Series B*. doi:10.1093/jrsssb/qkaf049."}
	raoWu = reference{"Rao and Wu 1988", "Rao JNK, Wu CFJ (1988). Resampling inference with complex survey data. " +
		"*Journal of the American Statistical Association* 83, 231–241."}
	robinsRotnitzky = reference{"Robins and Rotnitzky 1992", "Robins JM, Rotnitzky A (1992). Recovery of information and adjustment for dependent censoring " +
		"using surrogate markers. In *AIDS Epidemiology: Methodological Issues*, 297–331. Birkhäuser."}
	robinsRotnitzkyZhao = reference{"Robins, Rotnitzky and Zhao 1994", "Robins JM, Rotnitzky A, Zhao LP (1994). Estimation of regression coefficients when some regressors " +
		"are not always observed. *Journal of the American Statistical Association* 89, 846–866."}
	rubinBayesian   = reference{"Rubin 1981", "Rubin DB (1981). The Bayesian bootstrap. *The Annals of Statistics* 9, 130–134."}
	rubinImputation = reference{"Rubin 1987", "Rubin DB (1987). *Multiple Imputation for Nonresponse in Surveys*. Wiley."}
)
