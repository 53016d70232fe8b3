"""Builds the compiled core, and ships models/ inside the package."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["edge_pf*"]), "edge_pf.models"],
    package_dir={"edge_pf.models": "models"},
    package_data={"": ["*.onnx", "*.md", "*.pyi", "py.typed", "*.json", "*.sql", "static/**/*", "templates/*"]},
)
