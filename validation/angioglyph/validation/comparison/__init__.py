"""How do these groups of images, graphs or simulations differ?"""
