"""Problems whose error comes from the computation. Each makes a `plgd.Problem`, as a user would."""
