"""What a bad file can do to the process that opens it."""

import os
import time

from eupnea.clinic.intake.analyst import analyse


def misbehave(task, progress):
    if task.file_name == "hangs.wav":
        time.sleep(600)
    if task.file_name == "crashes.wav":
        os._exit(1)
    if task.file_name == "raises.wav":
        raise ZeroDivisionError
    return analyse(task, progress)
