"""Copulas made from numbers: a sample, or masses on a grid."""
