"""How good forecasts were out of sample: their losses, and the tests of VaR and ES."""
