"""Whole analyses: the assessment, advice, pooling, batches and refits."""
