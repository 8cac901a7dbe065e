"""Steps that several public functions share."""
