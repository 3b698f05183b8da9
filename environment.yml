# The reference environment, with FEniCS's own packages:
#   conda env create -f environment.yml && conda activate fesurf && pip install .
name: fesurf
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - c-compiler
  - fenics-dolfinx=0.11
  - mpi4py
  - mpich
  - petsc=*=real_*
  - petsc4py
  - slepc=*=real_*
  - slepc4py
  - python-gmsh>=4.13
  - contourpy>=1.2.1
  - matplotlib-base>=3.9
  - numpy>=2.1
  - openpyxl>=3.1.5
  - pillow>=10.1
  - pint>=0.24.4
  - pip
  - pyvista>=0.46
  - rich>=13
  - salib>=1.5.1
  - scipy>=1.15.3
  - sympy>=1.13
  - threadpoolctl>=3.5
  - tifffile>=2024.9.20
  - typer>=0.19
  - pip:
      - imagecodecs>=2024.9.22  # conda-forge's build may need other libraries than DOLFINx's
