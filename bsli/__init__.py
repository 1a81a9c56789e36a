"""The method: Bayesian Selective Latent Inference. Frames and tensors in and out."""
