# conda env create -f environment.yml
name: lazymc
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - c-compiler
  - cxx-compiler
  - pip
  - highspy>=1.11
  - llvmlite>=0.45
  - shtab>=1.7
  - spot>=2.12
  - distributed
  - pytest
  - pytest-xdist
  - hypothesis
  - pip:
      - pycryptosat==5.14.3; python_version < '3.14'
      - pycryptosat==5.11.21; python_version >= '3.14'
      - playwright
      - pyyaml
      - -e .
