"""What is taught?"""
