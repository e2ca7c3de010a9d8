"""The classifiers that assign a pixel to the class centre at the least Wishart distance."""
