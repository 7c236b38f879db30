"""What held-out samples tell: the RMSE, the error band, and which method to use."""
