#!/usr/bin/env bash
#SBATCH --job-name=fesurf
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --time=02:00:00
#SBATCH --signal=B:TERM@120
#
# Submit with: sbatch slurm.sh. Two minutes before its time ends the run saves its state;
# submitting again takes it up, on any number of tasks.
export OMP_NUM_THREADS=1
source "$HOME/fesurf/.venv/bin/activate"

# The environment's own mpirun: srun may belong to another MPI, which fesurf would refuse.
exec mpirun -n "$SLURM_NTASKS" fesurf run case.toml --out out --resume
