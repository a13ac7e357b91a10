# For conda users: conda env create, from the root of the repository.
# pip installs the same pinned versions that make does.
name: onaverage
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[fast,book,test]
