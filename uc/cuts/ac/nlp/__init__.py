"""The exact AC optimal power flow, a nonlinear program that Ipopt solves."""
