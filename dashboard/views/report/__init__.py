"""What does a stakeholder need to know?"""
