def citation() -> str:
    """Returns what to cite: the paper for the method, and the package for the software and the trait share."""
    return (
        "Lu S, Jiang Z, Ding P (2025). Principal stratification with continuous post-treatment variables: "
        "nonparametric identification and semiparametric estimation. Journal of the Royal Statistical Society, "
        "Series B. doi:10.1093/jrsssb/qkaf049.\n"
        "The strataboot authors (2026). strataboot: principal stratification with a continuous or discrete "
        "post-treatment variable. Python package."
    )
