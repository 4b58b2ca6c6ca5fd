"""Running notebooks: kernels, workers, report folders and their verification."""
