class Regression:
    coefficients: list[float]
    covariance: list[float]
