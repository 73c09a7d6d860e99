"""Make the lab's secrets: `python make_secrets.py FOLDER`. Those already there are kept.

Each subfolder is a volume of its own, so a container sees only the secrets that it mounts.
"""

import base64
import hashlib
import os
import secrets
import sys
from pathlib import Path

# Mosquitto's users, and what each may do with the feed's topics.
ACCESS = {"publisher": "readwrite", "subscriber": "read"}
ITERATIONS = 101  # Mosquitto's default, which is plenty for 192 random bits


def write(path: Path, text: str, mode: int = 0o600) -> None:
    """Whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".new")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "w") as file:
        file.write(text)
    draft.replace(path)


def secret(path: Path) -> str:
    if not path.exists():
        write(path, secrets.token_hex(24) + "\n", 0o644)  # users' containers read these, under any user id
    return path.read_text().strip()


def hashed(password: str) -> str:
    """As `mosquitto_passwd` writes it: PBKDF2 with SHA-512."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, ITERATIONS)
    return f"$7${ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def main(folder: Path) -> None:
    secret(folder / "control/token")
    passwords = {user: secret(folder / user / "password") for user in ACCESS}
    write(folder / "broker/passwords", "".join(f"{user}:{hashed(passwords[user])}\n" for user in ACCESS))
    write(folder / "broker/acl", "".join(f"user {user}\ntopic {may} sandbook/#\n" for user, may in ACCESS.items()))
    print(f"The lab's secrets are in {folder}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
