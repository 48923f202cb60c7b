"""The import of market data: any files of a basis, or publishers' exports."""
