description: Regnard and Zakoïan (2009), model (10), one GARCH for Zeebrugge gas.
mean: zero
parameters:
  omega: 0.0003
  alpha1: 0.13
  beta1: 0.79
