"""Surveys, and the files that they come from.

``sources`` turns any file into ``table``s of text. ``exports`` and ``roles`` say which holds the people and
which the contacts. ``people``, ``contacts`` and ``covariates`` interpret them, and ``read`` joins the steps.
"""
