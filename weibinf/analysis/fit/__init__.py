"""survreg and Fit, with the estimates, predictions and tests behind them, as in R."""
