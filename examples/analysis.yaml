# Each line is a flag of `coordinator submit`; the command line overrides it.
# The trial is simulated: coordinator generate --regime 1 --n 2000 --rho 0.5 --seed 1
# At rho = 0.5 the true effect is 1.88 s1 - 1.88 s0.
data: trial.csv
treatment: z
post: s
outcome: "y"
covariates: [x1, x2]
rho: 0:0.9:0.1
reps: 2000
