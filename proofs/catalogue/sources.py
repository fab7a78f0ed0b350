"""Where the claims come from."""

PARALLEL = "Derived here, in the setting of Molnö and Sandberg (arXiv:2403.10396)"
ROSICH = "Rosich and Puig"
MESEGUER = "Meseguer et al."
VENTO = "Vento and Puig"
SRINIVASARENGAN = "Srinivasarengan, Aberkane and Laurain"
NETWORKS = "Derived here"
OWN = "What leaklocus's own verdicts rest on"
