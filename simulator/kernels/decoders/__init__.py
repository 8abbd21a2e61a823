"""The compiled encoders and decoders, which only a coded link imports.

Start at lanes.py, the SIMD type that they share. trellis.py serves the convolutional code,
cancellation.py the polar code, substitution.py and sum_product.py the LDPC code, and cyclic.py the
BCH and Reed-Solomon codes.
"""
