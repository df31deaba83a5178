"""Modules that are copied into an export, to run beside the vendor's software.

Each stands alone, since a lab PC that loads an export may not have this library. They keep to
Python 3.8, which some QICK boards run.
"""
