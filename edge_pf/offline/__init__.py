"""Training, evaluation, plots and simulation. The gateway never imports these."""
