"""Designs with independent answers, and the script that measures femlens against them."""
