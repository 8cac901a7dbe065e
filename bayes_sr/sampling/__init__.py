"""A model in, draws out: compiling, NUTS and convergence. Only this package knows nutpie."""
