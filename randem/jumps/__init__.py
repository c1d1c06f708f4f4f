"""Do the paths jump as often and as far as the equation says?"""
