"""The stages that embed, train and promote, and the choice of the model that decides."""
