# The conda-forge route, for platforms where PyPI has no DOLFINx:
#   conda env create -f environment.yml && conda activate fesurf && pip install --no-deps .
name: fesurf
channels:
  - conda-forge
dependencies:
  - python>=3.12
  - c-compiler
  - fenics-dolfinx=0.11
  - mpich
  - petsc4py
  - python-gmsh>=4.13
  - matplotlib-base>=3.9
  - numpy>=2.1
  - openpyxl>=3.1
  - pillow>=10
  - pint>=0.24.4
  - pip
  - pyvista>=0.46
  - rich>=13
  - salib>=1.5.1
  - scipy>=1.15
  - sympy>=1.13
  - typer>=0.19
  - pip:
      - imagecodecs>=2024.9.22  # conda-forge's build may need other libraries than DOLFINx's
