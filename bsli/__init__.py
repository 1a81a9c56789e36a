"""The method: Bayesian Selective Latent Inference. Frames and tensors in and out."""

from bsli.moves import keep_old_paths

keep_old_paths()
