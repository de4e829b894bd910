"""From files to a ``Survey``: tables, proposed as a ``Mapping``, applied, and audited. ``read`` joins the steps.

``formats`` turn bytes into tables of text. ``profile`` says what each column holds, ``lexicon`` and ``headings`` what
its heading says, and ``roles`` weighs the two. ``layouts`` and ``proposers`` write what they decide into the mapping,
or ask. ``applying`` follows a mapping, with the spellings that ``cells`` knows, and ``audit`` tests the result.
``review`` shows a reading as data, and takes corrections to it.
"""
