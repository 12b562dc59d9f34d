"""What the network is asked about a recording, beside the breath itself."""

#: `bystander` is asked of each frame: the main breather has stopped, and these breaths are someone else's. The rest
#: are asked of the whole sound: a second breather about as loud; a noise gate; no inhale came through; and a
#: suppressor that removes whole breaths.
CONDITIONS = ("bystander", "two_breathers", "gated", "inhales_lost", "suppressed")
