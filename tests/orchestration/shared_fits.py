"""Many tests run the same Friday on a copy of the same home. Each distinct fit is made once, and then read back."""

import os
import pickle
from pathlib import Path

from bsli.evaluation.fingerprints import fingerprint
from orchestration.stages.learning import promoting
from warehouse.atomic import replacing

FOLDER_VARIABLE = "TEST_SHARED_FITS"


def _kept(key, compute):
    path = Path(os.environ[FOLDER_VARIABLE], key)
    if path.exists():
        return pickle.loads(path.read_bytes())
    value = compute()
    with replacing(path) as draft:
        draft.write_bytes(pickle.dumps(value))
    return value


def share_fits(replace=setattr):
    """A fit goes by all of its inputs, so a test still sees whatever changes one. One with an encoder is not kept."""
    train, calibrate = promoting.train_posterior, promoting.calibrate

    def shared_train(episodes, config, embed, device, progress):
        if embed:
            return train(episodes, config, embed, device, progress)
        said = []
        network, lines = _kept(
            fingerprint("train", episodes, config), lambda: (train(episodes, config, None, device, said.append), said)
        )
        for line in lines:
            progress(line)
        return network

    def shared_calibrate(network, episodes, config, embed):
        if embed:
            return calibrate(network, episodes, config, embed)
        weights = [tensor.cpu().numpy() for tensor in network.state_dict().values()]
        return _kept(fingerprint(weights, episodes, config), lambda: calibrate(network, episodes, config, None))

    replace(promoting, "train_posterior", shared_train)
    replace(promoting, "calibrate", shared_calibrate)
