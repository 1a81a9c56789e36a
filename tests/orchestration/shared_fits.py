"""Many tests run the same Friday on a copy of the same home. Each distinct fit is made once, and then read back."""

from bsli.evaluation.fingerprints import fingerprint
from bsli.forecast import forecaster
from orchestration.stages.learning import promoting
from tests.shared_work import kept


def share_fits(replace=setattr):
    """A fit goes by all of its inputs, so a test still sees whatever changes one. One with an encoder is not kept."""
    train, calibrate, fit_forecaster = promoting.train_posterior, promoting.calibrate, forecaster.fit_forecaster

    def shared_train(episodes, config, embed, device, progress):
        if embed:
            return train(episodes, config, embed, device, progress)
        said = []
        network, lines = kept(
            fingerprint("train", episodes, config), lambda: (train(episodes, config, None, device, said.append), said)
        )
        for line in lines:
            progress(line)
        return network

    def shared_calibrate(network, episodes, config, embed):
        if embed:
            return calibrate(network, episodes, config, embed)
        weights = [tensor.cpu().numpy() for tensor in network.state_dict().values()]
        return kept(fingerprint(weights, episodes, config), lambda: calibrate(network, episodes, config, None))

    def shared_forecaster(*inputs):
        return kept(fingerprint("forecaster", inputs), lambda: fit_forecaster(*inputs))

    replace(forecaster, "fit_forecaster", shared_forecaster)
    replace(promoting, "train_posterior", shared_train)
    replace(promoting, "calibrate", shared_calibrate)
