"""From a formula and a table to samples: Surv(), terms and R's expressions. Private."""
