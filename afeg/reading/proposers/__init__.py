"""Decides what a mapping leaves open, once a layout has said what each table holds and where its ids are."""
