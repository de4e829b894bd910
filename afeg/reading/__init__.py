"""From files to a ``Survey``: tables, proposed as a ``Mapping``, applied, and audited. ``read`` joins the steps.

``formats`` turn bytes into tables of text. ``layouts`` and ``proposers`` hold the guessing, and write what they decide
into the mapping. ``applying`` follows a mapping, with the spellings that ``cells`` knows. ``audit`` tests the result.
"""
