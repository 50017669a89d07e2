import shutil

import pytest
from installing import CHECKOUT, run


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """A git repository of the checkout as it is now, uncommitted work included."""
    folder = tmp_path_factory.mktemp("origin") / "dog_iu_under_test"
    listed = run(["git", "ls-files", "-z", "-co", "--exclude-standard"], cwd=CHECKOUT).stdout
    for name in listed.split("\0"):
        if (CHECKOUT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, folder / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (
        ["init"],
        ["add", "."],
        ["commit", "--no-gpg-sign", "--no-verify", "-m", "Test"],
    ):
        run([*git, *arguments], cwd=folder)
    return folder
