"""Information, covariance, and draws that stand for an estimate's uncertainty."""
