"""What all problems of the form `minimize sum_i f_i(x)` share."""
